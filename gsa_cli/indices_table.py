"""The indices as a person reads them: ranked, with bars, a verdict and the warnings."""

from collections.abc import Iterator, Mapping
from typing import Any

from rich.console import RenderableType
from rich.table import Table
from rich.text import Text

from gsa_cli.terminal import counted, few, new_table, number, out, plain

_MOST_ROWS = 25
_MOST_PAIRS = 5
_NEGLIGIBLE = 0.01
_ENDINGS = {
    "budget": "budget spent",
    "precision": "precision reached",
    "exhausted": "every point has been run",
    "failures": "too many runs failed",
}

Body = Mapping[str, Any]


def print_indices(body: Body, study: Body) -> None:
    """Print the reply of `GET …/indices`; `study` is that of `GET S`, for the units and the reason it ended."""
    if events := [output for output in body["outputs"].values() if "probability" in output]:
        from gsa_engine.results.chance import chance_sentence  # the engine is slow to import

        for output in events:
            out.print(plain(chance_sentence(output, body["level"]), "bold"))
        out.print()
    title = plain(body["study"], "bold").append(f"  {counted(body['runs'], 'run')}", "not bold")
    if failed := study["counts"]["failed"]:
        title.append(f" and {failed:,} failed", "not bold")
    if body["state"] in ("finished", "paused"):
        title.append(f", {state_in_words(study)}", "not bold")
    out.print(title)
    settings = {output["name"]: output for output in study["outputs"]}
    warned: dict[str, list[str]] = {}
    for name, output in body["outputs"].items():
        out.print()
        for part in _output(settings.get(name, {"name": name}), output):
            out.print(part)
        for warning in output.get("warnings") or ():
            warned.setdefault(f"{warning['message']} [{warning['code']}]", []).append(name)
    if any(output["status"] == "ok" for output in body["outputs"].values()):
        out.print(
            f"\nEach figure is a share of the output's variance, with its {100 * body['level']:g}% interval.",
            style="dim",
        )
    if warned:
        out.print()
    for message, names in warned.items():
        whose = "" if len(names) == len(body["outputs"]) else f"For {', '.join(names)}: "
        out.print(_warning(whose + message))
    if not body["current"]:
        out.print(_warning("The latest results are not in these figures yet."))


def state_in_words(study: Body) -> str:
    reason = study.get("reason")
    return f"{study['state']}: {_ENDINGS.get(reason, reason)}" if reason else str(study["state"])


def _output(settings: Body, output: Body) -> Iterator[RenderableType]:
    name = settings["name"] + (f" ({settings['unit']})" if settings.get("unit") else "")
    heading = Text().append(plain(f"log of {name}" if settings.get("transform") == "log" else name, "bold cyan"))
    if output["status"] != "ok":
        yield heading
        yield plain(output.get("message") or output["status"].replace("_", " "))
    else:
        yield heading.append(f"  {_facts(output)}", "dim")
        inputs = {name: {"first": output["first"][name], "total": total} for name, total in output["total"].items()}
        groups = output.get("groups") or {}
        scale = max(_NEGLIGIBLE, *(row["total"]["estimate"] for row in [*inputs.values(), *groups.values()]))
        width = min(max(len(name) for name in ["input", *_ranked(inputs)[:_MOST_ROWS], *groups]), out.width // 3)
        yield _table("input", inputs, scale, width)
        if rest := _ranked(inputs)[_MOST_ROWS:]:
            bound = max(inputs[name]["total"]["upper"] for name in rest)
            yield Text(f"and {len(rest):,} more, each with a total of at most {bound:.3f} (--json has them all)", "dim")
        if groups:
            yield Text()
            yield _table("group", groups, scale, width)
        if findings := list(_findings(output)):
            yield Text()
            yield from findings


def _facts(output: Body) -> str:
    facts = [f"mean {number(output['mean'])}", f"std {number(output['variance'] ** 0.5)}", output["method"]]
    if "probability" in output:
        facts[:2] = [f"{output['event']} in {output['runs_in_event']:,} of {counted(output['runs'], 'run')}"]
    if output.get("q2") is not None:
        facts.append(f"Q² {int(output['q2'] * 1e4) / 1e4:.4f}")  # cut, not rounded: 1 would claim a perfect fit
    if (output.get("noise") or 0) >= 0.005:
        facts.append(f"noise {output['noise']:.0%}")
    return ", ".join(facts)


def _ranked(rows: Body) -> list[str]:
    return sorted(rows, key=lambda name: -rows[name]["total"]["estimate"])


def _table(kind: str, rows: Body, scale: float, name_width: int) -> Table:
    solid, hollow = ("#", "+") if out.options.ascii_only else ("■", "□")
    bar_width = max(4, min(40, out.width - name_width - 2 * len("0.000 0.000-0.000") - 7))
    table = new_table(kind, "first order", "total")
    table.columns[0].width = name_width
    key = f"{solid} alone {hollow} together"
    table.add_column(key if len(key) <= bar_width else "", header_style="not bold dim", width=bar_width)
    for name in _ranked(rows)[:_MOST_ROWS]:
        first, total = rows[name]["first"], rows[name]["total"]
        whole = round(bar_width * total["estimate"] / scale)
        alone = min(whole, round(bar_width * first["estimate"] / scale))
        bar = Text(solid * alone + hollow * (whole - alone), "cyan")
        table.add_row(plain(name), _index(first), _index(total), bar, style="dim" if _idle(total) else "")
    return table


def _index(index: Body) -> Text:
    return Text.assemble(f"{index['estimate']:.3f} ", (f"{index['lower']:.3f}-{index['upper']:.3f}", "dim"))


def _idle(total: Body) -> bool:
    return bool(total["upper"] < _NEGLIGIBLE)


def _findings(output: Body) -> Iterator[RenderableType]:
    pairs = [pair for pair in output.get("second") or () if pair["lower"] > 0 and pair["estimate"] >= _NEGLIGIBLE]
    if pairs := sorted(pairs, key=lambda pair: -pair["estimate"])[:_MOST_PAIRS]:
        shares = ", ".join(f"{' × '.join(pair['inputs'])} {pair['estimate']:.3f}" for pair in pairs)
        yield _labelled(Text("Interactions:", "bold"), shares)
    idle = [name for name, total in output["total"].items() if _idle(total)]
    if idle:
        yield _labelled(Text(f"Total under {_NEGLIGIBLE:.0%}:", "bold"), few(idle, 12))


def _warning(message: str) -> Table:
    return _labelled(Text("Warning:", "bold yellow"), message)


def _labelled(label: Text, text: str) -> Table:
    grid = Table.grid(padding=(0, 1))
    grid.add_column(no_wrap=True)
    grid.add_column(overflow="fold", max_width=100)
    grid.add_row(label, plain(text))
    return grid
