# Each protocol lists what differs from the defaults of the settings, and what differs again for actinides.
fast:
  hours: 2
  cluster: &relaxed {distance: radii}
  molcas: &fast
    # Five f functions: fewer leave a diffuse tail on the 4f that CASSCF cannot remove.
    basis: {metal: ANO-RCC...6s5p3d5f, ligands: ANO-RCC-VDZ}
    f_shell: true
    aimp: {host: generated, orthogonalization: false}
    casscf: {level_shift: 1.0, threshold: 1.0e-6, patience: 20}  # with less damping it can oscillate
  actinides: &actinides
    basis: {metal: ANO-RCC...8s7p4d6f}
balanced:
  hours: 6
  cluster: *relaxed
  molcas: &balanced
    <<: *fast
    aimp: {host: generated, acceptors: true, back_donation: true}
    integrals: {cholesky: true, cholesky_threshold: 1.0e-4}
    caspt2: {enabled: true, imaginary_shift: 0.1, max_iterations: 0}  # a flexible basis has intruders
  actinides: *actinides
stringent:
  hours: 24
  cluster: *relaxed
  molcas:
    <<: *balanced
    basis: {metal: ANO-RCC...7s6p4d7f1g, ligands: ANO-RCC-VDZP}
    integrals: {cholesky: true, cholesky_threshold: 1.0e-5}
    casscf: {level_shift: 1.0, threshold: 1.0e-7, patience: 25}
    caspt2: {enabled: true, imaginary_shift: 0.1}
  actinides:
    basis: {metal: ANO-RCC...8s7p5d7f1g}
minimal:
  hours: 6
  molcas:
    caspt2: {enabled: true}
double-shell:
  hours: 24
  molcas:
    basis: {metal: ANO-RCC-VDZ}
    active_shells: 2
    states: ground-term  # CASPT2 takes minutes a root
    casscf: {level_shift: 1.5}  # it oscillates without
    caspt2: {enabled: true}
