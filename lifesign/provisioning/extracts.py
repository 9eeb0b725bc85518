"""What each device is told: its bundle, drawn from the inventory."""

from collections.abc import Iterator

from lifesign.provisioning.inventory import Client, Inventory, carried_hub
from shared.assessment.rules import DEFAULT_RULES
from shared.deployment.bundles import (
    Assignment,
    BrokerBundle,
    Bundle,
    HubBundle,
    Login,
    MedicBundle,
    NodeBundle,
    ReaderBundle,
    StationBundle,
)
from shared.messages import Person
from shared.wire.sealing import node_key


def bundles(inventory: Inventory) -> dict[str, Bundle]:
    found: list[Bundle] = [
        BrokerBundle(role="broker", name=name, address=broker.address, cluster_port=broker.cluster_port)
        for name, broker in inventory.brokers.items()
    ]
    found += (_display(inventory, name, client) for name, client in inventory.clients.items() if client.role != "hub")
    for squad in inventory.squads:
        found += _nodes(inventory, squad)
        found += _hubs(inventory, squad)
    pace = {"simulated": inventory.simulated, "speed": inventory.speed}
    return {bundle.name: bundle.model_copy(update=pace) for bundle in found}


def _login(inventory: Inventory, client: Client) -> Login:
    """Each client starts on a broker picked by its own password, which spreads them over a cluster."""
    addresses = [broker.address for broker in inventory.brokers.values()]
    first = sum(client.password.encode()) % len(addresses)
    return Login(password=client.password, brokers=(*addresses[first:], *addresses[:first]))


def _radio(hub: Client) -> str:
    return f"udp://127.0.0.1:{hub.port}"


def _hubs_of(inventory: Inventory, squad: str) -> dict[str, Client]:
    return {name: hub for name, hub in inventory.named("hub").items() if squad in hub.squads}


def _nodes(inventory: Inventory, squad: str) -> Iterator[NodeBundle]:
    wearers = {member.node: member for member in inventory.people.values() if member.squad == squad}
    earshot = tuple(map(_radio, _hubs_of(inventory, squad).values()))
    for name, node in inventory.nodes.items():
        if node.squad == squad:
            wearer = wearers.get(name)
            yield NodeBundle(
                role="node",
                name=name,
                squad=squad,
                serial=node.serial,
                key=node_key(inventory.squads[squad].radio_key, node.serial),
                radio=earshot,
                rules=wearer.rules if wearer else DEFAULT_RULES,
            )


def _hubs(inventory: Inventory, squad: str) -> Iterator[HubBundle]:
    serials = {name: node.serial for name, node in inventory.nodes.items() if node.squad == squad}
    members = {person_id: member for person_id, member in inventory.people.items() if member.squad == squad}
    for name, hub in _hubs_of(inventory, squad).items():
        wearers = {person_id: member for person_id, member in members.items() if member.hub == name}
        yield HubBundle(
            role="hub",
            name=name,
            login=_login(inventory, hub),
            squad=squad,
            radio_key=inventory.squads[squad].radio_key,
            radio=_radio(hub),
            rules=next((member.rules for member in wearers.values()), DEFAULT_RULES),
            assignments=tuple(
                Assignment(serial=serials[member.node], person=Person(person_id, member.name), baseline=member.baseline)
                for person_id, member in wearers.items()
                if member.node in serials
            ),
            nodes=serials,
            revoked_serials=tuple(inventory.squads[squad].revoked_serials),
        )


def _display(inventory: Inventory, name: str, client: Client) -> Bundle:
    common = {"role": client.role, "name": name, "login": _login(inventory, client), "squads": client.squads}
    if client.role == "station":
        return StationBundle.model_validate({**common, "token": client.token, "http_port": client.port})
    if client.role == "medic":
        hub = carried_hub(name) if carried_hub(name) in inventory.clients else None
        return MedicBundle.model_validate({**common, "hub": hub})
    return ReaderBundle.model_validate(common)
