"""The `aemi` command. Each verb imports what it needs only when it runs, so all start quickly."""


def launch() -> None:
    """Run the command. Ctrl-C is no error, even while the verbs are still being imported."""
    try:
        from aemi.shadowing import prefer_ours

        prefer_ours()
        from aemi.cli.main import main

        main()
    except KeyboardInterrupt:
        raise SystemExit(130) from None
