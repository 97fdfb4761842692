"""A fit as text for the terminal, and as escaped HTML for notebooks."""

from html import escape
from textwrap import fill

import pandas as pd

from pglogit.results.fit import Fit
from pglogit.results.posterior.degrees_of_freedom import smooth_table
from pglogit.results.posterior.summary import summary_table

_MOST_ROWS = 60
_WIDTH = 100
_FORMATS = {"ess_bulk": "{:.0f}", "ess_tail": "{:.0f}", "r_hat": "{:.3f}", "max_edf": "{:.0f}"}
_ON_SMOOTHS = (
    "edf: effective degrees of freedom, of which a straight line has 1. The coefficient of a\n"
    "smooth's variable is only its overall trend; plot_effect() shows the whole."
)


def as_text(fit: Fit) -> str:
    """The model, its table and its problems."""
    title, facts = _heading(fit)
    lines = [title, *(f"{name + ':':<9} {value}" for name, value in facts.items())]
    tables, notes = _tables(fit)
    problems = [fill(f"Warning: {problem}", _WIDTH) for problem in fit.record.problems]
    return "\n\n".join(
        ["\n".join(lines), *(table.to_string() for table in tables), *notes, *problems]
    )


def as_html(fit: Fit) -> str:
    """What `as_text` holds. Names come from data, so nothing goes in unescaped."""
    title, facts = _heading(fit)
    lines = "".join(f"<br>{name}: {escape(value)}" for name, value in facts.items())
    tables, notes = _tables(fit)
    notes += [f"<b>Warning:</b> {escape(text)}" for text in fit.record.problems]
    below = "".join(f"<p>{note}</p>" for note in notes)
    shown = "".join(table.to_html(escape=True, border=0) for table in tables)
    body = f"<p><b>{title}</b>{lines}</p>{shown}{below}"
    # Without these classes, MathJax would typeset the text between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def modelled_quantity(fit: Fit, part: str | None = None) -> str:
    """What a prediction on the response scale is, in words."""
    if part is None:
        return fit.family.wording(fit.design.response).quantity
    return fit.family.targets[part].quantity.format(fit.design.response.name)


def _heading(fit: Fit) -> tuple[str, dict[str, str]]:
    design, record = fit.design, fit.record
    title, quantity, detail, _ = fit.family.wording(design.response)
    left_out = (
        (record.rows_missing, "dropped for missing values"),
        (record.rows_empty, "left out for zero weight or trials"),
    )
    rows = [f"{record.rows_used:,} used", *(f"{n:,} {why}" for n, why in left_out if n)]
    groups = {g.in_words(): None for each in design.designs for g in each.groups if not g.smooth}
    more = {
        each.name.title(): f"{each.formula}, for the {modelled_quantity(fit, each.name)}"
        for each in design.more
    }
    chains, draws = fit.parameters.beta.shape[:2]
    facts = {
        "Formula": design.formula,
        **more,
        "Modelled": quantity + detail,
        "Rows": ", ".join(rows),
        "Groups": ", ".join(groups),
        "Draws": f"{chains} x {draws:,}, after {record.warmup:,} sweeps of warm-up",
    }
    return title[0].upper() + title[1:], {name: value for name, value in facts.items() if value}


def _tables(fit: Fit) -> tuple[list[pd.DataFrame], list[str]]:
    table = summary_table(fit, 0.95, exponentiate=False, group_effects=False, smooths=False)
    notes = [note for own in fit.parameters.auxiliary.values() for note in fit.family.remarks(own)]
    table = table.drop(columns=["median", "mcse"])
    if len(table) > _MOST_ROWS:
        notes.append(f"The first and last of {len(table):,} parameters; summary() has them all.")
        table = pd.concat([table.head(_MOST_ROWS // 2), table.tail(_MOST_ROWS // 2)])
    tables = [_as_words(table, "{:#.4g}")]
    if len(smooths := smooth_table(fit.design, fit.parameters)):
        tables.append(_as_words(smooths, "{:.1f}"))
        notes.append(_ON_SMOOTHS)
    return tables, notes


def _as_words(table: pd.DataFrame, default: str) -> pd.DataFrame:
    shown = table.apply(lambda column: column.map(_FORMATS.get(column.name, default).format))
    return shown.rename(columns={"lower": "2.5%", "upper": "97.5%"})
