from baliza.cli.main import main

main()
