"""Python whose meaning a trace would change is refused, with its line and a remedy.

Each function marks with `# here` the line that the message must name.
"""

import inspect
import itertools
import math
import re
from types import SimpleNamespace

import numpy as np
import pytest

from sra_ros.core.lanes.flow import Tally, Variable, across, each, leave_if, when
from sra_ros.core.lanes.maths import where
from sra_ros.core.lanes.tracing import vector_kernel

MISTAKES = []


def refused(remedy):
    return lambda function: MISTAKES.append(pytest.param(function, remedy, id=function.__name__))


@refused("`Variable`")
def counting_in_a_name(row):
    n = 0
    for _ in each(10):
        n += 1  # here
    return n


@refused("`Variable`")
def reading_the_last_round(row):
    before = 0.0
    for i in each(row.size):
        row[i] = before  # here
        before = 1.0


@refused("`where`")
def assigning_under_when(row):
    x = 1.0
    with when(row[0] < 0):  # here
        x = 2.0
    return x  # noqa: RET504


@refused("`Variable`")
def returning_it_in_a_tuple(row):
    for i in each(row.size):  # here
        last = row[i]
    return 0, last


@refused("`Tally`")
def summing_in_a_list(row):
    totals = [0.0]
    for i in across(row.size):
        totals[0] += row[i]  # here


@refused("`Variable`")
def counting_in_an_attribute(row):
    state = SimpleNamespace(count=0)
    for _ in each(row.size):
        state.count += 1  # here


@refused("`Variable`")
def counting_in_a_helper(row):
    n = 0

    def count():
        nonlocal n
        n += 1  # here

    for _ in each(row.size):
        count()


@refused("an array")
def appending(row):
    found = []
    for i in each(row.size):  # here
        found.append(i)


@refused("an array")
def advancing_an_iterator(row):
    numbers = itertools.count()
    for i in each(row.size):  # here
        row[i] = next(numbers)


@refused("the loop's index")
def enumerating(row):
    for n, i in enumerate(each(row.size)):  # here
        row[i] = n


@refused("`leave_if`")
def breaking(row):
    for i in each(row.size):  # here
        row[i] = 0
        break


@refused("`leave_if`")
def continuing_under_when(row):
    for i in each(row.size):
        with when(row[i] < 0):
            continue  # here
        row[i] = 0


@refused("`where`")
def returning_under_when(row):
    with when(row[0] < 0):
        return 1  # here
    return 2


@refused("`each`")
def leaving_pixels(row):
    for _ in across(row.size):
        leave_if(row[0] < 0)  # here


@refused("`Tally`")
def counting_vectors(row):
    n = Variable(0)
    for _ in across(row.size):
        n.value += 1  # here


@refused("`Tally`")
def summing_in_an_element(row):
    for i in across(row.size):
        row[0] += row[i]  # here


@refused("Begin it with a float")
def dropping_a_fraction(row):
    total = Variable(0)
    total.value += row[0]  # here


@refused("`.value`")
def choosing_by_a_variable(row):
    return where(Variable(False), 1, 2)  # here


@refused("`.value`")
def comparing_a_tally(row):
    return Tally() == 0  # here


@refused("`where` or `when`")
def branching(row):
    if row[0] > 0:  # here
        row[0] = 0


@refused("`each`")
def looping_over_a_range(row):
    for i in range(row.size):  # here
        row[i] = 0


@refused("`maths`")
def using_math(row):
    return math.sqrt(row[0])  # here


@refused("`root`")
def taking_a_root(row):
    return row[0] ** 0.5  # here


@refused("Add its length")
def indexing_from_the_end(row):
    return row[-1]  # here


@refused("Multiply the index")
def stepping(row):
    return row[::2][1]  # here


@refused("`across`")
def filling_a_row(row):
    row[:] = 0  # here


@pytest.mark.parametrize(("function", "remedy"), MISTAKES)
def test_a_mistake_is_refused(function, remedy):
    lines, first = inspect.getsourcelines(function)
    (line,) = (first + n for n, text in enumerate(lines) if text.endswith("# here\n"))
    with pytest.raises(Exception, match=rf"mistakes\.py:{line}\b.*{re.escape(remedy)}"):
        vector_kernel(function)(np.ones(9, np.float32))
