from crbfsim.cli import main

main(prog_name="crbfsim")
