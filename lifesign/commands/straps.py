"""`lifesign straps`."""

from typing import Annotated

import typer

from lifesign.options import positive


def command(
    duration: Annotated[float, typer.Option(metavar="S", callback=positive, help="Seconds to listen for.")] = 5.0,
) -> None:
    """List the Bluetooth heart-rate straps in range, nearest first.

    The first column is what `lifesign node --source` takes.

    Example: lifesign straps
    """
    import asyncio

    from sensor_node.sources.devices.bluetooth import scan

    straps = asyncio.run(scan(duration))
    for strap in straps:
        gives = "ECG, acceleration" if strap.gives_ecg else "heart rate"
        # Anyone in range can choose a name, so it must not reach the terminal as control codes.
        name = "".join(filter(str.isprintable, strap.name)) or "(no name)"
        print(f"ble:{strap.address}  {strap.signal_dbm:4} dBm  {name:<24}  {gives}")
    if not straps:
        typer.echo("No strap is in range. A strap wakes only when it is worn, and most hide once connected.", err=True)
