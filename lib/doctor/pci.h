/* Why DPDK cannot have a PCI device, as far as sysfs tells. */
#ifndef ARC_DOCTOR_PCI_H
#define ARC_DOCTOR_PCI_H

#include "doctor/report.h"

/* For the value of the EAL's -a. Fills in note and returns true if it finds a fault. */
bool arc_pci_explain(const char *argument, struct arc_note *note);

/* Appends the host's network devices, and the driver of each, to note's fix. */
void arc_pci_list(struct arc_note *note);

#endif
