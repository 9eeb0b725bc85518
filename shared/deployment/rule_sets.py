"""The rule sets that a device can be told to run."""

from pathlib import Path

from shared.assessment.rules import BUILT_IN, load_rules
from shared.assessment.schema import RuleSet
from shared.deployment.bundles import HubBundle, NodeBundle
from shared.errors import InputError

RULES_FOLDER = "rules"


def own_rules(bundle: NodeBundle | HubBundle) -> RuleSet:
    """What the bundle names: a built-in set, or a file from the bundle's folder."""
    return load_rules(bundle.rules if bundle.rules in BUILT_IN else bundle.directory / bundle.rules)


def rules_named(name: str, bundle_folder: Path) -> RuleSet:
    """A built-in set, or the bundle's rules/NAME.toml. The name comes over the network, so it is never a path."""
    if name in BUILT_IN:
        return load_rules(name)
    folder = bundle_folder / RULES_FOLDER
    path = next((path for path in folder.glob("*.toml") if path.stem == name), None)
    if path is None:
        raise InputError(folder, f"no rule set is named {name!r}")
    return load_rules(path)
