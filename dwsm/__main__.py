from dwsm.cli import main

main()
