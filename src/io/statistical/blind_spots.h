/* What ReadStat would misread in silence, and can be seen only in the bytes of the file. */
#ifndef MFGMIX_IO_STATISTICAL_BLIND_SPOTS_H
#define MFGMIX_IO_STATISTICAL_BLIND_SPOTS_H

#include "io/statistical/package.h"

/* Refuses a transport file that is cut short or has several data sets, a SAS file with deleted
   rows, and an SPSS file that has no count of its rows and ends within one. Other damage is left
   for ReadStat to find. */
mfgmix_status check_blind_spots(const package_file *file);

#endif
