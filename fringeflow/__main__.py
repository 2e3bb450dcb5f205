from fringeflow.cli import main

main()
