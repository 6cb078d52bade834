import io
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pytest
from matplotlib.figure import Figure

from dgsite.plots.style import BLUE, new_figure, styled


def lines(figure):
    axes = figure.subplots()
    axes.plot([1, 3, 2])
    axes.set_title("$1 or $2")
    return figure


def saved(figure, kind="png"):
    file = io.BytesIO()
    figure.savefig(file, format=kind)
    return file.getvalue()


def settings():
    return dict(dict.items(mpl.rcParams)), list(warnings.filters), mpl.RcParams.__getitem__


@pytest.mark.parametrize("kind", ["png", "jpg"])  # matplotlib saves a JPEG in an rc_context
def test_pictures_from_threads_are_right_and_change_no_setting(kind):
    picture = styled(lambda: lines(new_figure(2, 2)))
    assert picture().axes[0].lines[0].get_color() == BLUE
    before = settings()
    alone = saved(picture(), kind)
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(lambda _: saved(picture(), kind), range(8))) == {alone}
    assert settings() == before


def test_the_users_thread_draws_in_its_own_style_meanwhile_and_keeps_what_it_sets():
    def own():
        drawn = saved(lines(Figure((2, 2))))
        mpl.rcParams["font.size"] = 20
        return drawn

    @styled
    def picture():
        with ThreadPoolExecutor(1) as pool:
            assert pool.submit(own).result() == expected
        assert mpl.rcParams["font.size"] == 9.5
        raise ZeroDivisionError

    with mpl.rc_context():
        expected = saved(lines(Figure((2, 2))))
        with pytest.raises(ZeroDivisionError):
            picture()
        assert mpl.rcParams["font.size"] == 20
