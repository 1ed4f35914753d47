import contextlib

from ros.dds import Peer
from sensor_msgs.msg import CameraInfo

from sra_ros.ros import player


def test_the_player_goes_on_waiting_after_one_lost_answer_but_not_after_two(peer, monkeypatch):
    def waits():
        ticks.clear()
        pacer.wait_for_room()
        return bool(ticks)

    monkeypatch.setattr(player, "_PATIENCE_S", 0.3)
    with contextlib.closing(Peer(peer.session, peer.namespace)) as silent:
        answers, ticks = silent.publisher(CameraInfo, "answers"), []
        pacer = player.Pacer(peer.session, peer.node, "answers")
        peer.wait(lambda: player.has_other_publisher(peer.node, answers.topic_name))
        silent.node.create_timer(0.01, lambda: ticks.append(1))  # runs only during a wait
        assert [waits() for _frame in range(4)] == [False, True, True, False]
