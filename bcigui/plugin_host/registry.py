"""The plug-ins of this process. Nothing is loaded until somebody asks for one."""

import threading
from concurrent.futures import Future
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from bcigui.errors import listing
from bcigui.log import log_exception
from bcigui.paths import plugins_folder
from bcigui.plugin_host import faults
from bcigui.plugin_host.finding import PACKAGE, Provider, find_providers, provider_of

Kind = Literal["decoder", "task"]


@dataclass(frozen=True)
class Plugin:
    """A decoder or a task; or, with a `problem`, whatever could not be loaded."""

    name: str
    kind: Kind | None  # None if its file did not get as far as saying so
    title: str
    version: str
    provider: Provider
    content: Any = None  # a `LabDecoder` or a `Paradigm`
    problem: str = ""

    @property
    def identity(self) -> dict[str, str]:
        """What a model or a run keeps, to say later what made it."""
        values = {"name": self.name, "title": self.title, "version": self.version}
        return values | {"checksum": self.provider.checksum, "provider": self.provider.title}


class _Registry:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.is_loaded = False
        self.loading = threading.RLock()
        self.providers: dict[str, Provider] = {}  # by module, as they were when they were loaded
        self.results: dict[str, Future[object]] = {}


_present = _Registry(Path())
# (module, kind, name) → plug-in. Python runs a package only once, so this outlives a registry.
_declared: dict[tuple[str, str, str], Plugin] = {}
_caller = threading.local()  # `provider` is what this thread is loading


def declare(module: str, name: str, kind: Kind, title: str, version: str, content: Any) -> None:
    """Take note of a plug-in. The decorators call this while their `module` is being run."""
    provider = getattr(_caller, "provider", None) or provider_of(module)
    plugin = Plugin(name, kind, title or name, version or provider.version, provider, content)
    _declared[module, kind, name] = plugin


def known() -> list[Plugin]:
    """Return the plug-ins that have been loaded so far. This never waits."""
    registry, plugins = _registry(), []
    providers, declared = dict(registry.providers), dict(_declared)
    own = {module: list[Plugin]() for module in providers}
    for (module, _, _), plugin in declared.items():
        if provider := _provider_for(module, plugin, providers):
            version = plugin.version or provider.version
            own[provider.module].append(replace(plugin, provider=provider, version=version))
        elif not module.startswith(f"{PACKAGE}.") and plugin.provider.name == module:
            plugins.append(plugin)  # a script's own
    for module, provider in providers.items():
        if not (result := registry.results.get(module)):
            continue
        if problem := _problem(result, own[module]):
            failed = own[module] or [Plugin(provider.name, None, "", provider.version, provider)]
            own[module] = [replace(plugin, problem=problem) for plugin in failed]
        plugins += own[module]
    return [_unless_ambiguous(plugin, plugins) for plugin in plugins]


def usable(kind: Kind) -> dict[str, Plugin]:
    """Return those of the `known` plug-ins of a kind that work, by name."""
    return {each.name: each for each in known() if each.kind == kind and not each.problem}


def is_loaded() -> bool:
    return _registry().is_loaded


def load() -> list[Plugin]:
    """Return all plug-ins, having loaded them unless that has been done."""
    return known() if is_loaded() or hasattr(_caller, "provider") else reload()


def reload() -> list[Plugin]:
    """Return all plug-ins, having loaded the files that are new, have changed or had failed."""
    registry = _registry()
    with registry.loading:
        found = {provider.module: provider for provider in find_providers()}
        for module in registry.providers.keys() - found.keys():
            del registry.providers[module]
        for module, provider in found.items():
            if _is_due(provider, registry):
                registry.results.pop(module, None)
                registry.providers[module] = provider
                registry.results[module] = _load(provider)
        registry.is_loaded = True
    return known()


def find(name: str, kind: Kind) -> Plugin | None:
    """Return a plug-in that works, loading them all if need be."""
    load()
    return usable(kind).get(name)


def why_missing(name: str, kind: Kind, provider: str = "") -> str:
    """Return a sentence on the broken plug-in that is probably meant, if there is one."""
    broken = [each for each in known() if each.problem and each.kind in (kind, None)]
    meant = [each for each in broken if each.name == name or each.provider.title == provider]
    for plugin in meant[:1]:
        return f"bcigui cannot use {plugin.provider.title}. {plugin.problem}"
    others = listing(dict.fromkeys(each.provider.title for each in broken))
    return others and f'bcigui cannot use {others}: see File, Plug-ins, or run "bcigui plugins".'


def _registry() -> _Registry:
    global _present
    if _present.folder != plugins_folder():
        _present = _Registry(plugins_folder())
    return _present


def _is_due(provider: Provider, registry: _Registry) -> bool:
    before, result = registry.providers.get(provider.module), registry.results.get(provider.module)
    if not (before and result):
        return True
    has_failed = result.done() and result.exception() is not None
    # A package stays as it was imported, and so does its checksum, until bcigui starts again.
    return has_failed or (provider != before and provider.module.startswith(f"{PACKAGE}."))


def _load(provider: Provider) -> Future[object]:
    def run() -> None:
        _caller.provider = provider
        try:
            provider.load()
        except BaseException as error:
            log_exception(f"bcigui cannot load {provider.title}", error)
            raise

    if provider.module.startswith(f"{PACKAGE}."):
        for key, plugin in list(_declared.items()):
            if plugin.provider.module == provider.module:
                del _declared[key]
    return faults.in_own_thread(provider.name, run)


def _provider_for(module: str, plugin: Plugin, providers: dict[str, Provider]) -> Provider | None:
    """A script may have imported a package before bcigui came to its entry point."""
    if module.startswith(f"{PACKAGE}."):
        return providers.get(plugin.provider.module)
    top = module.partition(".")[0]
    related = (each for name, each in providers.items() if name.partition(".")[0] == top)
    return providers.get(module) or next(related, None) or providers.get(plugin.provider.module)


def _problem(result: Future[object], declared: list[Plugin]) -> str:
    if not result.done():
        return f"It is still loading after {faults.PATIENCE:g} s. {faults.see_log()}"
    if error := result.exception():
        return faults.cause_of(error)
    if not declared:
        return "It has no @decoder and no @task. A file of helpers needs a name that begins with _."
    return ""


def _unless_ambiguous(plugin: Plugin, plugins: list[Plugin]) -> Plugin:
    namesakes = [each for each in plugins if (each.name, each.kind) == (plugin.name, plugin.kind)]
    if len(namesakes) < 2 or plugin.problem:
        return plugin
    where = listing(each.provider.title for each in namesakes)
    return replace(plugin, problem=f'The name "{plugin.name}" is in {where}. Change one of them.')
