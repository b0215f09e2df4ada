"""One module a family of commands. `cli.main` adds every `click.Command` that it finds here."""
