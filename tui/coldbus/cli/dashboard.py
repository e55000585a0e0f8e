"""The top-level command, which opens the dashboard, and the demo."""

import click

from .. import __version__
from .options import Target, addresses_option, line_options, listen_option

console_option = click.option("--console", is_flag=True, help="7-bit ASCII and VT100 sequences only.")


@click.group(invoke_without_command=True, context_settings={"help_option_names": ["-h", "--help"]})
@line_options
@addresses_option
@listen_option
@console_option
@click.version_option(__version__, prog_name="coldbus")
def coldbus(target: Target, addresses: list[int] | None, console: bool) -> None:
    """The terminal dashboard for PEGO cold-room controllers on a Modbus-RTU line.

    With no command it opens the dashboard. Try `coldbus demo` first.
    """
    if command := click.get_current_context().invoked_subcommand:
        # Dropping a misplaced --read-only or --site in silence could end in a surprise write.
        if target.site or target.given or addresses or console:
            raise click.UsageError(f"Write the options after `{command}`.")
        return


@click.command()
@console_option
def demo(console: bool) -> None:
    """Open the dashboard on a simulated site. Your own files are left alone."""
