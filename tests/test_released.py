"""What version 0.1.0 offered is still there. Later versions may add to it."""

import json
import pkgutil
import tomllib
from inspect import Parameter, signature
from pathlib import Path

import pytest

import raopbook as rb
from raopbook.cli import main
from raopbook.cli.arguments import make_parser
from raopbook.display import COLORS
from raopbook.paper.claims.ledger import select

HERE = Path(__file__).parent
RELEASED = tomllib.loads((HERE / "released.toml").read_text(encoding="utf-8"))

# An attribute that is set in __init__ can only be seen on an instance.
LOGIT = rb.LatentClassMNL([1], [0])
INSTANCES = {
    "LatentClassMNL": lambda: LOGIT,
    "MaximumUtility": lambda: rb.MaximumUtility([1], [1]),
    "RandomConsiderationSet": lambda: rb.RandomConsiderationSet([1], [0], [0.5]),
    "MarkovChain": lambda: rb.MarkovChain([1], [0.5], [[0]]),
    "Exponomial": lambda: rb.Exponomial([1], [0]),
    "LPBound": lambda: rb.lp_bound(LOGIT),
    "PersonalizedBound": lambda: rb.personalized_bound(LOGIT),
}


def attributes(name):
    owner = pkgutil.resolve_name(name)
    if make := INSTANCES.get(name.partition(":")[2]):
        assert isinstance(instance := make(), owner)
        return dir(instance)
    return [*dir(owner), *getattr(owner, "__dataclass_fields__", ())]


def arguments(command):
    """Describe a command's arguments, one fact to a line."""
    (commands,) = make_parser()._subparsers._group_actions
    actions = commands.choices[command]._actions
    needed = sum(action.required and action.nargs != "*" for action in actions)
    alternatives = commands.choices[command]._mutually_exclusive_groups
    yield f"needs {needed + sum(group.required for group in alternatives)}"
    for action in actions:
        for flag in action.option_strings or [action.metavar]:
            values = {None: "value", 0: "switch", "*": "values"}.get(action.nargs, action.nargs)
            yield f"{flag}: {values}, default {action.default!r}"
            yield from (f"{flag} {choice}" for choice in action.choices or ())


def missing(released, present):
    return set(released.split()) - set(present)


@pytest.mark.parametrize("name", RELEASED["attributes"])
def test_a_name_keeps_its_attributes(name):
    assert not missing(RELEASED["attributes"][name], attributes(name))


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_released_call_means_the_same(name):
    old = signature(eval(f"lambda {RELEASED['signatures'][name]}: None")).parameters
    new = signature(pkgutil.resolve_name(name)).parameters
    assert [key for key in new if key in old] == list(old)
    for place, (key, now) in enumerate(new.items()):
        if was := old.get(key):
            assert now.kind == was.kind, key
            assert was.default is Parameter.empty or repr(now.default) == repr(was.default), key
            assert now.kind > Parameter.POSITIONAL_OR_KEYWORD or place == list(old).index(key), key
        elif now.kind not in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            assert now.default is not Parameter.empty, f"{key} is new, and has no default"


def test_a_bound_is_a_float():
    assert isinstance(rb.lp_bound(LOGIT), float) and isinstance(rb.personalized_bound(LOGIT), float)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_a_command_keeps_its_arguments(command):
    assert set(RELEASED["commands"][command]) <= set(arguments(command))


def test_the_commands_keep_their_json_keys(tmp_path, capsys):
    (path := tmp_path / "model.csv").write_text("product,revenue,everyone\nA,1,0\n")
    main(["solve", str(path), "--json"])
    assert not missing(RELEASED["json"]["solve"], json.loads(capsys.readouterr().out))
    main(["verify", "example1-surplus-gain", "--json"])
    assert not missing(RELEASED["json"]["verify"], json.loads(capsys.readouterr().out)[0])


def test_the_console_script_and_its_version_flag(capsys):
    project = tomllib.loads((HERE.parent / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    assert project["scripts"]["raopbook"] == "raopbook.cli:main"
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"raopbook {rb.__version__}\n"


def test_the_claims_and_colours_keep_their_keys():
    assert not missing(RELEASED["claims"], (claim.id for claim in select(None)))
    assert not missing(RELEASED["colors"], COLORS)


def test_a_model_has_the_same_repr_from_a_table_and_from_json(tmp_path):
    """The released notebook on solving your own problem asserts this."""
    table, document = tmp_path / "model.csv", tmp_path / "model.json"
    table.write_text("product,revenue,work,play\nA,3,1,2\nB,2,4,5\n")
    document.write_text('{"names": ["A", "B"], "revenues": [3, 2], "attractions": [[1,4], [2,5]]}')
    named = rb.read_model(table, attractions=True)
    assert repr(named) == repr(rb.read_model(document))
    assert "play" in str(named) and "play" in named._repr_html_()
