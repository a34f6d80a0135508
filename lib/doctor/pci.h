/* Why DPDK cannot have a PCI device, as far as sysfs tells. */
#ifndef ARC_DOCTOR_PCI_H
#define ARC_DOCTOR_PCI_H

#include "doctor/report.h"
#include "dpdk/eal_args.h"

#define ARC_PCI_ADDRESS_SIZE 32

/* "3B:0.0,key=value" becomes "0000:3b:00.0". False for what is no PCI address. */
bool arc_pci_address(const char *argument, char address[ARC_PCI_ADDRESS_SIZE]);

/* The file in /dev/vfio of the device in this folder of sysfs. */
void arc_pci_vfio_file(const char *folder, char *path, size_t size);

/* Fills in note and returns true if an EAL with args would take a device that is in use. */
bool arc_pci_find_user(const struct arc_eal_args *args, struct arc_note *note);

/* For the value of the EAL's -a. Fills in note and returns true if it finds a fault. */
bool arc_pci_explain(const char *argument, struct arc_note *note);

/* Appends the host's network devices, and the driver of each, to note's fix. */
void arc_pci_list(struct arc_note *note);

#endif
