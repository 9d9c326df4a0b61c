"""The underlying of a chain, and so the exercise of its options."""

from app.files.entries import Entry, keep
from app.files.listings import listing_of, underlying_named
from app.files.options import ChainOptions
from app.files.refusals import unsettled


def keep_one_underlying(entries: list[Entry], options: ChainOptions) -> str | None:
    """Give each entry its listing, drop those on other assets, and return the asset's name if anything tells it."""
    for entry in entries:
        is_named = entry.symbol or "root" in entry.facts or "underlying" in entry.facts
        titled = "" if is_named and not _has_a_nameless_symbol(entry) else _titled(entry, options)
        ticker = entry.facts.get("underlying") or titled
        if entry.symbol and entry.symbol.root:
            entry.listing = entry.symbol.listing(ticker)
        else:
            entry.listing = listing_of(entry.facts.get("root", ""), ticker, entry.facts.get("venue"))
    found = {entry.listing.root: entry.listing.underlying for entry in entries if entry.listing}
    wanted = _wanted_roots(found, options)
    others = {id(entry.row): entry for entry in entries if entry.listing and entry.listing.root not in wanted}
    for entry in others.values():
        entry.table.skip(entry.row, f"Its root is not {' or '.join(sorted(wanted))}.")
    keep(entries, lambda entry: id(entry.row) not in others)
    names = {found[root] for root in wanted if root in found}
    return names.pop() if len(names) == 1 else None


def fill_exercise(entries: list[Entry], options: ChainOptions) -> None:
    findings = set()
    for entry in entries:
        if options.exercise or "exercise" in entry.quote:
            continue
        if titled := entry.title("exercise"):
            style, subject = titled, "The title says that the options"
        elif options.underlying_type == "future" and not entry.listing:
            style, subject = "american", "Options on a future"
        elif entry.listing:
            style, subject = entry.listing.exercise, f"{entry.listing.root} options"
        else:
            style, subject = "european", "The options"
        entry.quote["exercise"] = style
        findings.add(f"{subject} are {style}; `exercise` overrules that.")
    entries[0].table.notes += sorted(findings)


def _has_a_nameless_symbol(entry: Entry) -> bool:
    return entry.symbol is not None and not entry.symbol.root


def _titled(entry: Entry, options: ChainOptions) -> str:
    """The option names the asset in place of a lone title, and picks among several."""
    titles = entry.table.titles
    if options.underlying and not entry.table.sheet.origin and len(titles.values("ticker")) < 2:
        return options.underlying
    return entry.title("ticker") or options.underlying or ""


def _wanted_roots(found: dict[str, str], options: ChainOptions) -> set[str]:
    if options.root:
        wanted = {listing.root for root in options.root.replace(",", " ").split() if (listing := listing_of(root))}
        if not wanted & found.keys():
            choices = " or ".join(list(found)[:20]) or "nothing, as there are none"
            raise unsettled("root", f"no symbol has the root {options.root!r}", choices)
        return wanted
    names = sorted(set(found.values()))[:20]
    if options.underlying:
        wanted = {root for root, name in found.items() if underlying_named(options.underlying) in (root, name)}
        if not wanted and found:
            raise unsettled("underlying", f"no option is on {options.underlying!r}", " or ".join(names))
        return wanted
    # A root with a digit added is one that was adjusted for a corporate action.
    wanted = {root for root in found if not (root[-1].isdigit() and root[:-1] in found)}
    if len({found[root] for root in wanted}) > 1:
        raise unsettled("root", "the options are on several underlyings", " or ".join(sorted(found)[:20]))
    return wanted
