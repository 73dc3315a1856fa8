from experiments.commands.publish import *

if __name__ == "__main__":
    main()
