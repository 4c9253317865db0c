from dm16x_bridge.cli.main import main

main()
