from rwlib.cli import main

main(prog_name="rwlib")
