from experiments.output.shell import launch
from experiments.validate.command import validate

if __name__ == "__main__":
    launch(validate)
