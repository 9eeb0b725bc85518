"""`lifesign add`."""

from enum import StrEnum
from typing import Annotated

import typer

from lifesign.options import DeploymentOption


class Addition(StrEnum):
    PERSON = "person"
    NODE = "node"
    HUB = "hub"
    MEDIC = "medic"
    STATION = "station"
    READER = "reader"


def command(
    kind: Annotated[Addition, typer.Argument(metavar="KIND", help="person, node, hub, medic, station or reader.")],
    name: Annotated[str, typer.Argument(metavar="NAME", help="The person's name, or the device's, such as spare-01.")],
    directory: DeploymentOption,
    squads: Annotated[
        list[str] | None,
        typer.Option("--squad", metavar="SQUAD", help="Repeat it for a medic, station or reader with several."),
    ] = None,
) -> None:
    """Add a device, or a person with a node and a hub, and list the bundles to hand out.

    A node or hub that takes a revoked one's name takes over its wearer. A reader is a login for another tool, good
    only for each person's latest report.

    Example: lifesign add node spare-01 --dir squad
    """
    from lifesign.provisioning.changes import add, describe

    print(describe(directory, add(directory, kind.value, name, squads or [])))
