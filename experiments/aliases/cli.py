from experiments.commands.run import *

if __name__ == "__main__":
    main()
