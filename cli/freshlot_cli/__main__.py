from freshlot_cli.main import run

run()
