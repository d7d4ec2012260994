"""``python -m facewalk`` is the ``facewalk`` command."""

from facewalk.cli import main

if __name__ == "__main__":
    main()
