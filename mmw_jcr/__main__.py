"""``python -m mmw_jcr`` is ``mmw-jcr``."""

from mmw_jcr.cli import main

if __name__ == "__main__":
    main()
