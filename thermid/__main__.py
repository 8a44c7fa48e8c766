from thermid.cli import main

main(prog_name="thermid")
