from fluidrig.cli import main

main()
