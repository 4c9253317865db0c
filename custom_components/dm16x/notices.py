"""Repair notices, one for each cause: an LED, a chain, or a bridge of the wrong version."""

import re
from collections.abc import Iterator

from homeassistant.config_entries import ConfigEntry
from homeassistant.core import HomeAssistant, callback
from homeassistant.helpers import issue_registry as ir

from .client import VersionError
from .const import DOMAIN
from .frame import Chain, Fault, Frame

_MOST_LEDS = 3  # More faults than this on one chain have a common cause.
_Notice = tuple[str, dict[str, str]]


def _plain(text: str) -> str:
    """A notice's body is Markdown, and a name must not become a link or a picture there."""
    return re.sub(r"[\\`*_\[\]<>&~|:@!#]", r"\\\g<0>", text)


@callback
def clear_notices(hass: HomeAssistant, entry: ConfigEntry) -> None:
    for domain, issue_id in list(ir.async_get(hass).issues):
        if domain == DOMAIN and issue_id.startswith(entry.entry_id):
            ir.async_delete_issue(hass, DOMAIN, issue_id)


class Notices:
    def __init__(self, hass: HomeAssistant, entry: ConfigEntry) -> None:
        self._hass, self._entry = hass, entry
        prefix = f"{entry.entry_id}:"
        left = [own for domain, own in ir.async_get(hass).issues if domain == DOMAIN]
        # Those from before a reload or a restart go unless the first frame bears them out.
        self._shown: dict[str, _Notice] = {
            own.removeprefix(prefix): ("", {}) for own in left if own.startswith(prefix)
        }

    @callback
    def report_version(self, error: VersionError | None) -> None:
        key = "bridge_too_new" if error and error.too_new else "bridge_too_old"
        words = {"title": self._entry.title, "bridge": _plain(self._entry.title)}
        self._show("version", (key, words) if error else None, ir.IssueSeverity.ERROR)

    @callback
    def report(self, frame: Frame) -> None:
        wanted = {
            f"{key}:{name}": notice
            for key, chain in frame.chains.items()
            for name, notice in _troubles(frame, chain)
        }
        if frame.is_partial:  # A missing chain's notices stay, or an ignored one would come back.
            for name, notice in self._shown.items():
                if name.partition(":")[0] not in frame.chains:
                    wanted[name] = notice
        for name in self._shown.keys() | wanted.keys():
            if self._shown.get(name) != wanted.get(name):
                self._show(name, wanted.get(name), ir.IssueSeverity.WARNING)
        self._shown = wanted

    def _show(self, name: str, notice: _Notice | None, severity: ir.IssueSeverity) -> None:
        issue_id = f"{self._entry.entry_id}:{name}"
        if notice is None:
            ir.async_delete_issue(self._hass, DOMAIN, issue_id)
            return
        ir.async_create_issue(
            self._hass,
            DOMAIN,
            issue_id,
            is_fixable=False,
            severity=severity,
            translation_key=notice[0],
            translation_placeholders=notice[1],
        )


def _troubles(frame: Frame, chain: Chain) -> Iterator[tuple[object, _Notice]]:
    words = {"title": chain.name, "chain": _plain(chain.name)}
    if chain.link == "broken":
        yield "link", ("link_broken", words | {"cause": _plain(chain.problem or "")})
    if hot := [str(n) for n, state in enumerate(chain.thermal) if state in ("alarm", "shutdown")]:
        yield "heat", ("overheated", words | {"chips": ", ".join(hot[:20])})
    faults = [fault for fault in chain.faults if fault.kind in ("open", "short")]
    if len(faults) > _MOST_LEDS or (faults and chain.advice):
        facts = {"count": str(len(faults)), "advice": _plain(chain.advice or "")}
        yield "leds", ("many_faults", words | facts)
    else:
        yield from ((fault.output, _describe(frame, chain, fault)) for fault in faults)


def _describe(frame: Frame, chain: Chain, fault: Fault) -> _Notice:
    light = frame.lights.get(fault.light or "")
    words = {
        "title": (light or chain).name,
        "chain": _plain(chain.name),
        "output": str(fault.output),
        "chip": str(fault.chip),
        "name": f"{'IOUT' if chain.chip.startswith('dm16') else 'OUT'}{fault.pin}",
    }
    if light is None:
        return f"output_{fault.kind}", words
    words |= {
        "light": _plain(light.name),
        "pixel": f"{fault.pixel} (row {fault.row}, column {fault.column})"
        if fault.row is not None
        else str(fault.pixel),
        "color": _plain(str(fault.color)),
    }
    return f"led_{fault.kind}", words
