from experiments.attribute.command import attribute
from experiments.output.shell import launch

if __name__ == "__main__":
    launch(attribute)
