from experiments.commands.report import *

if __name__ == "__main__":
    main()
