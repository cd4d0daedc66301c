#!/bin/sh
# Starts SLURM on this one node, with its files in the current folder, then runs its arguments.
# It has no authentication, so run it only in a network of its own.
set -eu
export SLURM_CONF="$PWD/slurm.conf"
mkdir state spool
cat > "$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthType=auth/none
CredType=cred/none
MpiDefault=none
SlurmUser=root
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
SlurmctldPidFile=$PWD/slurmctld.pid
SlurmdPidFile=$PWD/slurmd.pid
SlurmctldLogFile=$PWD/slurmctld.log
SlurmdLogFile=$PWD/slurmd.log
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=main Nodes=localhost Default=YES State=UP
END
# SLURM resolves no name, not even localhost, unless the machine has an address besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
slurmctld
slurmd
until sinfo --noheader --format=%t | grep -qx idle; do sleep 0.2; done
"$@"
scontrol show jobs > jobs.txt
