import pytest

from symmakeham.budget import OutOfTime, within


def spin():
    while True:
        pass


@pytest.mark.parametrize("afterwards", [lambda: "a wrong answer", lambda: 1 / 0, spin])
def test_a_swallowed_interruption_still_ends_the_work(afterwards):
    def work():
        try:
            spin()
        except BaseException:
            return afterwards()

    with pytest.raises(OutOfTime):
        within(0.05, work)


def test_an_inner_limit_leaves_the_outer_work_running():
    def work():
        with pytest.raises(OutOfTime):
            within(0.05, spin)
        return "done"

    assert within(1000, work) == "done"
