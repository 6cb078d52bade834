"""What reaches the engine, seen without running it."""

from contextlib import suppress

import pytest

from dgsite import InputError
from dgsite.cases.importers.opendss.grammar import vocabulary
from dgsite.cases.importers.opendss.guard import Guard
from dgsite.cases.importers.opendss.session import Session
from tests.network_files import OPENDSS, mutants, written


class Recorder(Session):
    """Lists the commands. Only variables reach the engine."""

    active = ""

    def run(self, command, at):
        if command.startswith("var "):
            self.ask(command, at)
        else:
            self.ran.append(command)


@pytest.fixture(scope="module")
def engine():
    dss = pytest.importorskip("opendssdirect").dss
    dss.Basic.AllowChangeDir(False)
    context = dss.NewContext()
    return context, vocabulary(context)


@pytest.fixture
def passed(engine, tmp_path):
    (tmp_path / "scratch").mkdir()
    context, words = engine

    def follow(text):
        context.Text.Command("clear")
        session = Recorder(context, None)
        Guard(words, session, tmp_path / "scratch").follow(written(tmp_path, text, "main.dss"))
        return session.ran

    return follow


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("N object=Line.A bus1 = x , y len=(1 2 +)", ['new "line.a" bus1=x bus2=y length=(1 2 +)']),
        ("new line.a x,,code", ['new "line.a" bus1=x linecode=code']),
        ("new circuit.c\n~pu=1", ['new "circuit.c"', 'edit "vsource.source" pu=1']),
        ("select load.a\nkw=2", ['edit "load.a" kw=2']),
        ("/* new line.a\nnew line.b */\n! c\n// d\ncalcv", ["calcvoltagebases"]),
        ("var @b=x @n=[1 2]\nnew load.a bus1=@b.1 zipv=@n", ['new "load.a" bus1=x.1 zipv=[1 2]']),
        ("var @n=a @no=''\nnew load.@n kw=(@n 2 *)", ['new "load.a" kw=(@n 2 *)']),
        (r"batchedit Load.^\D kw=1", [r'batchedit "load.^\D" kw=1']),
        ("set volt=[4.16\nset madeup=1", ["set voltagebases=[4.16]"]),
        ("solve mode=yearly loadmu=2", ["set loadmult=2", "solve"]),
        ("edit swtcontrol.s action=open", ['edit "swtcontrol.s" action=open']),
    ],
)
def test_statements_are_rewritten_in_full(passed, text, expected):
    assert passed(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "DOS echo\nsho v\nexp v\nsa circuit\nfilee x\ndump\nalignf x\ndistribute\nplot\nnewactor",
        "var @c=doscmd\n@c echo",
        "var @a=@b\nvar @b=doscmd\n@a echo",
        "var @o='editor=x'\nset circuit=@o",
        "'doscmd' echo",
        "set edi=x rec=yes log=yes query=yes",
        "set circuit=c x",
    ],
)
def test_commands_with_side_effects_never_pass(passed, text):
    assert passed(text) == []


@pytest.mark.parametrize(
    "text",
    [
        "edit generator.g userm=x.so shaftm=x.so deb=yes",
        "edit generator.g d='' x.so",
        "select generator.g\n~ usermodel=x.so",
        "generator.g.usermodel=x.so",
        "var @g=generator.g @l=x.so\nedit @g usermodel=@l",
        "set object=generator.g\nusermodel=x.so",
    ],
)
def test_libraries_and_traces_never_pass(passed, text):
    assert passed(text) == ['edit "generator.g"']


def test_data_files_reach_the_engine_as_copies(passed, tmp_path):
    (tmp_path / "Day One.csv").write_text("1\n2\n", encoding="utf-16")
    assert passed("new loadshape.s csvfile='day one.CSV' action=sngsave") == [
        'new "loadshape.s" csvfile=data0'
    ]
    assert (tmp_path / "scratch/data0").read_text() == "1\n2\n"


@pytest.mark.parametrize(
    "text",
    [
        "var @f=(file=day.csv)\nnew loadshape.s mult=@f",
        "var @g=@f\nvar @f=(file=day.csv)\nnew loadshape.s mult=[ @g ]",
        "var @n=day\nnew loadshape.s mult=(file=@n.csv)",
        "var @a=dblsave\nnew loadshape.s mult=(file=day.csv) action=(@a)",
    ],
)
def test_a_variable_hides_no_file_and_no_action(passed, tmp_path, text):
    written(tmp_path, "1\n2\n", "day.csv")
    assert passed(text) == ['new "loadshape.s" mult=(file=data0)']


def test_a_variable_stays_one_value(passed):
    assert passed("var @b='x usermodel=x.so'\nedit generator.g bus1=@b") == [
        'edit "generator.g" bus1=[x usermodel=x.so]'
    ]


def test_redirect_returns_to_its_folder_and_compile_stays(passed, tmp_path):
    for name in ("a/b.dss", "a/c.dss", "c.dss"):
        written(tmp_path, f"new line.{name[:-4]}", name)
    commands = passed("redirect A\\B.DSS\nredirect c\ncompile a/b.dss\nredirect c.dss")
    assert [command[10:-1] for command in commands] == ["a/b", "c", "a/b", "a/c"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nredirect gone.dss", "main.dss, row 2: there is no file 'gone.dss'"),
        ("redirect MAIN.dss", "never end"),
        ("new lien.a", "Did you mean 'line'"),
        ("new line.a lenght=1", "Did you mean 'length'"),
        ("nwe line.a", "no OpenDSS command"),
        ("redirct lines", "Did you mean 'redirect'"),
        ("0.5 0.6]", "no OpenDSS command"),
        ("var @a=@b\nvar @b=@a.1\nnew load.a bus1=@b", "defined by itself"),
        ("new loadshape.s csvfile=gone\nnew load.a daily=S", "row 1: there is no file 'gone'"),
        ("new loadshape.s\nnew load.a daily=s\nloadshape.s.csvfile=gone", "row 3: there is no"),
        ("new line.a phases=1e9", "between 0 and 99"),
        ("set cktmodel=pos", "positive-sequence"),
    ],
)
def test_issues_name_their_place(passed, text, message):
    with pytest.raises(InputError, match=message):
        passed(text)


def test_damaged_scripts_end_in_our_error(passed):
    survived = 0
    for text in mutants(OPENDSS + "var @x=1\nnew loadshape.s mult=(file=main.dss col=1)", 400):
        with suppress(InputError):
            survived += bool(passed(text))
    assert 0 < survived < 400
