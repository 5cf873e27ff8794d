from framegauge_cli.main import main

main()
