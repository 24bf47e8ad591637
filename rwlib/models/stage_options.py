STAGE_OPTIONS: tuple[str, ...] = ()
