"""`abcbf completion`."""

import click
from click.shell_completion import get_completion_class


@click.command("completion")
@click.argument("shell", type=click.Choice(["bash", "zsh", "fish"]))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that makes a SHELL complete commands, flags and files.

    \b
    bash, in ~/.bashrc:     eval "$(abcbf completion bash)"
    zsh, in ~/.zshrc:       eval "$(abcbf completion zsh)"
    fish, in config.fish:   abcbf completion fish | source
    """
    completion = get_completion_class(shell)
    assert completion is not None
    click.echo(completion(context.find_root().command, {}, "abcbf", "_ABCBF_COMPLETE").source())
