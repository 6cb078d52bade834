"""Pictures show the result's own figures, and no text is cut off or lies on other text."""

import io
import warnings
from dataclasses import replace
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.transforms import Bbox

import dgsite
from dgsite.plots.style import new_figure, short, styled
from tests.feeders import random_feeder, random_plan

ODD = [
    "变电站一号母线东侧很长的名字",
    "$a^$ \\frac",
    "ایستگاه بیرجند",
    "Long name " * 19 + "end",
    "_x",
]


def odd_case():
    """The case `worked` over three years, with awkward names."""
    case, buses = dgsite.load_case("worked"), dict(zip("SABCD", ODD, strict=True))
    loads = case.loads.replace({"bus": buses})
    settings = {
        "name": "From $5 to $6 " * 12,
        "sources": [{"bus": ODD[0]}],
        "technologies": {f"_{name}": {"kind": "dispatchable"} for name in ODD},
        "horizon": {"years": 3},
        "fragility": {"pole_wind": {"library": "wood-pole-60"}},
        "events": [{"name": ODD[1], "zones": {name: {"wind_m_s": 40} for name in ODD}}],
    }
    return dgsite.build_case(
        settings,
        branches=case.branches.replace(buses).assign(zone=ODD[:4]),
        loads=loads.assign(id=loads["bus"]),
        profiles=case.profiles,
    )


def texts(figure):
    """Each piece of text that is drawn, with its box. Any warning is an error."""
    drawn, canvas = [], FigureCanvasAgg(figure)

    def record(renderer, gc, x, y, text, prop, angle, ismath=False, mtext=None):
        assert not ismath
        width, height, _ = renderer.get_text_width_height_descent(text, prop, False)
        turn = mpl.transforms.Affine2D().rotate_deg(angle).translate(x, renderer.height - y)
        drawn.append((text, Bbox([[0, 0], [width, 0.75 * height]]).transformed(turn)))

    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("error")
        patch.setattr(RendererAgg, "draw_text", record)
        canvas.draw()
    return drawn


def assert_legible(result):
    assert result.figures()
    for name in result.figures():
        figure = result.plot(name)
        drawn = texts(figure)
        for text, box in drawn:
            assert all(figure.bbox.contains(*corner) for corner in box.corners()), (name, text)
        for (a, first), (b, second) in combinations(drawn, 2):
            assert not first.overlaps(second), (name, a, b)


@pytest.fixture(scope="module")
def main_job():
    return dgsite.optimize("marmar", "dri", budget_kw=500)


def test_the_main_picture_shows_sites_sizes_and_storm_risk(main_job):
    figure = main_job.plot()
    words = [text for text, _ in texts(figure)]
    assert set(main_job.plan["bus"]) <= set(words)
    assert sum(word == "100 kW" for word in words) == (main_job.plan["kw"] == 100).sum()
    assert {"Storm failure probability (%)", "Source", "Recloser", "Fuse"} <= set(words)
    highest = 100 * main_job.branches["storm_failure_probability"].max()
    assert figure.axes[1].get_ylim() == pytest.approx((0, highest))
    assert_legible(main_job)


def mapped(case, plan=None):
    """A map on which bus number n of `case` is at x = n, and its sections' darkness by bus."""
    buses = list(case.network.buses)
    result = dgsite.evaluate(
        case.replace(buses=pd.DataFrame({"bus": buses, "x": range(len(buses)), "y": 1})), plan
    )
    figure = result.plot("map")
    lines = next(c for c in figure.axes[0].collections if isinstance(c, LineCollection))
    ends = [buses[round(line[-1, 0])] for line in lines.get_segments()]
    return result, figure, pd.Series(-lines.get_colors()[:, :3].sum(axis=1), ends)


@pytest.mark.parametrize("label", ["Storm failure", "Outage caused", "Voltage at peak"])
def test_the_darkest_section_is_the_worst_by_the_best_data(label):
    case = dgsite.load_case("marmar")
    branches = case.branches.sample(frac=1, random_state=0)
    if label == "Voltage at peak":
        branches = branches.drop(columns=["failure_rate_per_yr", "repair_h"])
    case = case.replace({} if label == "Storm failure" else {"events": []}, branches=branches)
    result, figure, darkness = mapped(case)
    by_bus = result.branches.set_index("to_bus")
    badness = by_bus.get("storm_failure_probability", by_bus.get("customer_h_per_yr"))
    if badness is None:
        badness = -result.buses.set_index("bus")["voltage_pu"][darkness.index]
    assert figure.axes[1].get_ylabel().startswith(label)
    assert darkness[badness.sort_values().index].is_monotonic_increasing and darkness.nunique() > 9


def test_a_site_lies_on_its_bus_and_its_area_is_its_size():
    case = dgsite.load_case("worked")
    plan = pd.DataFrame({"bus": ["C", "A"], "technology": "gas", "kw": [200, 50]})
    axes = mapped(case, plan)[1].axes[0]
    sites = next(c for c in axes.collections if isinstance(c, PathCollection))
    assert sites.get_offsets()[:, 0].tolist() == pytest.approx(case.network.positions("CA"))
    assert sites.get_sizes()[0] / sites.get_sizes()[1] == pytest.approx(4)


def test_the_storm_pictures_show_the_curves_and_each_load_s_chance():
    changes = {"storms.isolation": "switches", "storms.repair": {"crews": 1, "section_h": 8}}
    result = dgsite.evaluate(dgsite.load_case("worked", changes), "plan")
    before, after = (line.get_ydata()[:-1] for line in result.plot("restoration").axes[0].lines)
    assert before == pytest.approx(100 * result.restoration["baseline_served_share"].to_numpy())
    assert after == pytest.approx(100 * result.restoration["served_share"].to_numpy())
    axes = result.plot("ride-through").axes[0]
    loads = next(c for c in axes.collections if isinstance(c, PathCollection))
    lightness = loads.get_facecolors()[:, :3].sum(axis=1)
    assert (
        lightness.argsort().tolist() == result.load_points["storm_ride_through"].argsort().tolist()
    )
    assert_legible(result)


def test_build_out_adds_up_the_years():
    result = dgsite.evaluate("rbts2-mri", "study")
    bars = result.plot("build-out").axes[0].patches
    kw = pd.Series([bar.get_height() for bar in bars], [round(b.get_center()[0]) for b in bars])
    assert kw.groupby(level=0).sum().tolist() == result.by_year["installed_kw"].tolist()
    assert_legible(result)


def test_voltage_shows_both_profiles():
    result = dgsite.evaluate("ieee33", "pv")
    lowest = [np.nanmin(line.get_ydata()) for line in result.plot("voltage").axes[0].lines[:2]]
    assert lowest == pytest.approx([m["min_voltage_pu"] for m in (result.baseline, result.metrics)])


def test_awkward_names():
    plan = [{"bus": bus, "technology": f"_{bus}", "kw": 100} for bus in ODD]
    result = dgsite.evaluate(odd_case(), plan)
    assert_legible(result)
    assert ODD[1] in [text for text, _ in texts(result.plot())]
    assert short("a\x1b[0m\n" + "b" * 50, 12) == "a [0m …bbbbb"


@pytest.mark.parametrize("seed", range(4))
def test_random_feeders(seed):
    case = random_feeder(seed, buses=(3, 12, 30, 120)[seed])
    assert_legible(dgsite.evaluate(case, random_plan(case, seed)))


@pytest.mark.parametrize("times", [1e-7, 1e3, 1e6])
def test_tiny_and_huge_figures_fit_the_margins(times):
    case = dgsite.load_case("worked")
    loads = case.loads.assign(peak_kw=case.loads["peak_kw"] * times)
    assert_legible(dgsite.evaluate(case.replace(loads=loads), "plan"))


def test_a_crowded_map_says_what_it_left_unlabelled():
    case = random_feeder(0, buses=300)
    plan = pd.DataFrame({"bus": case.network.buses[:200], "technology": "gas", "kw": 10})
    bare = replace(dgsite.evaluate("worked"), case=case, plan=plan, branches=case.branches)
    assert any("of 200 sites are labelled" in text for text, _ in texts(bare.plot()))


@pytest.mark.parametrize(
    ("case", "objectives", "budget_kw", "main"),
    [
        ("worked", ["dri", "cost"], 200, "front"),
        ("worked", ["dri", "cost", "saidi"], 200, "front"),
        ("worked", ["dri", "cost", "saidi", "storm-ens", "eens"], 200, "front"),
        ("worked", ["dri", "cost"], 0, "front"),
        ("worked", "dri", 0, "map"),
        ("rts79", "lole", 0, "capacity"),
    ],
)
def test_fronts_empty_plans_and_a_case_with_no_network(case, objectives, budget_kw, main):
    result = dgsite.optimize(case, objectives, budget_kw=budget_kw)
    assert next(iter(result.figures())) == main
    assert_legible(result)
    if len(result.keys) in (2, 3):
        ring = next(line for line in result.plot().axes[0].lines if "knee" in line.get_label())
        knee = [result.metrics[key] for key in ("capital_cost", "dri_kw")]
        assert ring.get_xydata()[0] == pytest.approx(knee)


def test_a_sweep_shows_each_step():
    result = dgsite.sweep("worked", "dri", budgets_kw=[0, 100, 300], stages="both")
    values, edges, _ = result.plot().axes[1].patches[0].get_data()
    dri_kw = result.runs["dri_kw"]
    assert edges.tolist() == [0, 0, 100, 300]
    assert values[-1] == pytest.approx((dri_kw[1] - dri_kw[2]) / 200)
    assert_legible(result)


def test_a_comparison_shows_each_plans_gain():
    result = dgsite.compare("worked", "saidi", budget_kw=200)
    gains = [result.baseline["saidi_h"] - m["saidi_h"] for m in result.metrics.values()]
    assert [bar.get_width() for bar in result.plot().axes[0].patches] == pytest.approx(gains)
    assert_legible(result)


def test_a_log_axis_has_plain_numbers():
    figure = styled(new_figure)()
    figure.subplots().set(yscale="log", ylim=(2000, 9000), xticks=[])
    assert {"2,000", "3,000"} <= {text for text, _ in texts(figure)}


def test_the_users_settings_are_left_alone():
    with mpl.rc_context({"font.size": 20, "text.usetex": True}):
        before = dict(mpl.rcParams)
        dgsite.evaluate("worked").plot("load-points").savefig(io.BytesIO())
        assert dict(mpl.rcParams) == before
