from finpop.cli import main

main()
