from lifesign.cli import main

main()
