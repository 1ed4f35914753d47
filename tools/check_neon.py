"""Compile a frame's kernels for ARM, and count their vector instructions. Nothing is run on ARM.

Numba compiles only for the processor that it runs on. So its code is taken before it is optimised,
and handed to LLVM again with another target. The status is 1 if a pixel loop is scalar.
"""

import gc
import os
import re
import sys
import tempfile

_CACHE = tempfile.TemporaryDirectory()  # cached code cannot be inspected
os.environ["NUMBA_CACHE_DIR"] = _CACHE.name

import llvmlite.binding as llvm  # noqa: E402
from numba.core.codegen import CPUCodeLibrary  # noqa: E402
from numba.core.registry import CPUDispatcher  # noqa: E402

from sra_ros.pipeline.config import Config  # noqa: E402
from sra_ros.pipeline.processor import Processor  # noqa: E402

TRIPLE, CPU = "aarch64-unknown-linux-gnu", "cortex-a76"
PIXEL_LOOPS = """
    _decode_rows _split_pairs _demodulate _reduce _find_shifts _interpolate _spread fit_weights
    estimate_rows fill_between median share_confidence mend_columns judge _search _depth _infrared
    _points
""".split()  # noqa: SIM905


def keep_unoptimised_code() -> None:
    optimise = CPUCodeLibrary._optimize_final_module

    def keeping(library: CPUCodeLibrary) -> None:
        library.unoptimised = str(library._final_module)
        optimise(library)

    CPUCodeLibrary._optimize_final_module = keeping


def vector_instructions(kernel: CPUDispatcher, machine: llvm.TargetMachine) -> int:
    compiled = kernel.overloads[kernel.signatures[0]]
    # The reference counts that are linked in are already x86 code. They are in no pixel loop.
    text = compiled.library.unoptimised.replace("@llvm.x86.", "@x86.").replace(" immarg", "")
    module = llvm.parse_assembly(text)
    module.triple, module.data_layout = TRIPLE, str(machine.target_data)
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(3))
    builder.getModulePassManager().run(module, builder)
    assembly = machine.emit_assembly(module).partition(f"\n{compiled.fndesc.llvm_func_name}:")[2]
    return len(re.findall(r"\tf\w+\tv\d+\.4s", assembly.partition(".Lfunc_end")[0]))


def main() -> bool:
    keep_unoptimised_code()
    Processor(Config.from_values({})).warm_up()
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    machine = llvm.Target.from_triple(TRIPLE).create_target_machine(CPU, opt=3)
    kernels = {
        each.__name__.rpartition("_")[0]: each
        for each in gc.get_objects()
        if type(each) is CPUDispatcher and each.signatures
    }
    counts = {name: vector_instructions(kernels[name], machine) for name in PIXEL_LOOPS}
    for name, count in counts.items():
        print(f"{name:<18}{count:4} vector instructions")
    return not all(counts.values())


if __name__ == "__main__":
    sys.exit(main())
