from experiments.compare.command import compare
from experiments.output.shell import launch

if __name__ == "__main__":
    launch(compare)
