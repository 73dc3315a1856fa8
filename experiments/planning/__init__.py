"""From a command line to checked cells, in four steps: parse → compose → expand → check. Start at `jobs`."""
