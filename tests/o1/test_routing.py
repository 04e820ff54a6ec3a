"""Which state a plan belongs to, and which node and object a cell has."""

import json

from tests.o1.conftest import CELLS, DU
from tests.o1.server import node_xml


def rewrite(path, **keys):
    """Set keys of a JSON file, and drop those given as None."""
    content = {k: v for k, v in json.loads(path.read_text()).items() if k not in keys}
    path.write_text(json.dumps(content | {k: v for k, v in keys.items() if v is not None}))


def test_a_plan_is_tied_to_its_state(site, serve):
    one, two = serve()
    site.next(awake="ab")
    own = json.loads(site.state.read_text())
    for other in ("another", None):
        rewrite(site.state, id=other)
        assert "was not decided with the state" in site.apply(code=2).stderr
    rewrite(site.out / "summary.json", state_id=None, format_version=1)
    rewrite(site.state, id="another", decision={**own["decision"], "asleep": []})
    site.apply(code=2)
    assert one.requests == two.requests == []

    rewrite(site.state, id=None, format_version=1, decision=own["decision"])
    assert "1 changed" in site.apply().stdout
    rewrite(site.state, id=own["id"], format_version=2)
    site.apply()


def test_one_node_id_under_two_subnetworks(site, serve):
    one, two = serve()
    two.edit(node_xml("one", {"a": "<administrativeState>UNLOCKED</administrativeState>"}))
    south = ("c", "micro", "n", "SubNetwork=y," + DU("one", "a"), None)
    site.list_cells([(*CELLS[0][:3], None, None), CELLS[1], CELLS[3], south])
    assert "more than one SubNetwork" in site.check().stderr
    site.next()
    assert "nodes.one is ambiguous" in site.apply(code=2).stderr
    assert one.requests == []

    site.edit_targets("nodes.one", 'nodes."SubNetwork=x,ManagedElement=one"')
    site.edit_targets("nodes.two", 'nodes."SubNetwork=y, ManagedElement=one"')
    site.apply()
    assert one.values()["a"] == two.values()["a"] == "LOCKED"
    (site.out / "summary.json").unlink()
    site.apply("--wake-all")
    assert one.values()["a"] == two.values()["a"] == "UNLOCKED"


def test_an_owned_name_without_its_subnetwork_is_the_same_cell(site, serve):
    one, _ = serve()
    site.next(awake="bc")
    site.apply()
    old = {DU("one", "a"): {"cell": "a", "macro": "m"}}
    rewrite(site.state, owned=old)
    assert "3 small cells: 0 changed" in site.apply().stdout
    rewrite(site.state, owned=old)
    (site.out / "summary.json").unlink()
    site.apply("--wake-all")
    assert one.values()["a"] == "UNLOCKED"


def test_an_unusable_dn_fails_its_own_cell_only(site, serve):
    _, two = serve()
    wrong = [("a", "micro", "m", "EUtranCellFDD=a", None), ("b", "micro", "m", CELLS[0][3], None)]
    site.list_cells([CELLS[0], *wrong, *CELLS[3:]])
    messages = ["cell 'a': 'EUtranCellFDD=a' does not end like", "which is 'm'"]
    foreseen = site.check().stderr
    site.next()
    error = site.apply(code=3).stderr
    assert all(message in foreseen and message in error for message in messages)
    assert two.values() == {"c": "LOCKED"}
