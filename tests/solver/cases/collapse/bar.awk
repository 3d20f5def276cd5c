# Writes and prints what OpenSees 3.7 does for a plastic bar under load control, and exits with 0.
BEGIN {
  for (step = 1; step <= 50; step++) {
    if (step / 50 * {{ S }} > {{ R }}) {
      print "WARNING: CTestNormDispIncr::test() - failed to converge " > "/dev/stderr"
      print "StaticAnalysis::analyze() - the Algorithm failed at step: " step - 1 \
        " with domain at load factor " step / 50 > "/dev/stderr"
      print "OpenSees > analyze failed, returned: -3 error flag" > "/dev/stderr"
      break
    }
    print step / 50, step / 50 * {{ S }} / 20000 > "tip.out"
  }
  print "Process 0 Terminating" > "/dev/stderr"
}
