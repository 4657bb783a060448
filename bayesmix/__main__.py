from bayesmix.cli import main

main(prog_name="bayesmix")
