// Runs the test suite where there is no source tree of ns-3, with its test.py.

#include "ns3/test.h"

int
main(int argc, char* argv[])
{
    return ns3::TestRunner::Run(argc, argv);
}
