from evmarkets.cli import main

main(prog_name="evmarkets")
